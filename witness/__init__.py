"""Strategies as artefacts: certificates, their checker, explanations, the simulator and the writers."""
