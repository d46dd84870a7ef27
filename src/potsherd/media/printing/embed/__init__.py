"""An embedded code: a codeword in thin and thick layers. Puts one into a model, and reads it back."""
