"""The named results, one module a topic. The registry finds every module here."""
