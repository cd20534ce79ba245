"""What feeds a network: the utility, machines and generators."""
