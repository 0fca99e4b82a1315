"""Adapters to outside solvers. They translate, and nothing that they return is trusted yet."""
