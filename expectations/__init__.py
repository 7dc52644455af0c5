"""What the data must satisfy: suites for the sources, identities for the outputs."""

__all__ = ["entities", "inputs", "invoices", "judgements", "outputs", "rules", "runner", "sources"]
