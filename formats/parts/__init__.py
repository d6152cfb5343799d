"""The parts of a study that all formats share: people and alleles."""
