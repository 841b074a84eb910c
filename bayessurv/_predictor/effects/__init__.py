"""Effects with learned scales, smooth functions, and coefficients that change over time. All move in one block."""
