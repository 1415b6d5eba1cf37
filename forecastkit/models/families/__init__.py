"""The kinds of model, each in a file or a folder. None is made of other models."""
