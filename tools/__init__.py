"""What builds and checks gamutcli. None of it is installed."""
