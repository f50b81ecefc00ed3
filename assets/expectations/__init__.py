"""The Great Expectations suite that guards each step."""
