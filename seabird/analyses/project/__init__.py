"""The population's future: the model's own cycle, carried on past its last year."""
