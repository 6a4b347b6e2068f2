"""The papers' other observation models, paths and refinements, each under its own name."""
