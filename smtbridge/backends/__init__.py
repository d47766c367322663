"""The shipped back ends, each an implementation of `smtbridge.protocol.Backend`.

Importing one of these modules imports its solver, so they are reached by name, through the registry.
"""
