"""The messages and the stub, generated from proto/koopstream/v1."""
