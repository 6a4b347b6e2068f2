"""Every figure of the manual can be measured again: `python -m benchmarks --help`."""
