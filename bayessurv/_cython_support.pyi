# Cython generates this module, which holds the support code that the other extension modules share. Python calls
# nothing in it, so this stub is empty.
