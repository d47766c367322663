"""The shipped back ends. Importing one of these modules imports its solver."""
