"""Arguments in, tables or JSON out. Commands import the engine when they run, so `--help` is quick."""
