"""Turns clauses into text for people."""


def sentence(clause: str) -> str:
    """With a capital and one full stop. An empty clause stays empty."""
    return clause and f"{clause[0].upper()}{clause[1:].rstrip('.')}."
