"""What draws power and harmonics: loads, motors and converters."""
