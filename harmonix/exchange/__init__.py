"""Exchange with OpenDSS and pandapower."""
