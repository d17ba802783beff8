"""The parts of the browser's decoder that need no browser, run in deno."""
