"""The meta-initialisations. Only fitting reads them: see README.md in this folder."""
