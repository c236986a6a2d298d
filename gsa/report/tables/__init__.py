"""What the paper tables hold, whatever their format."""
