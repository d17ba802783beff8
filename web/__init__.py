"""The browser's decoder and the page of `gamut view`. Installed as `gamutcli.web`."""
