"""A plain model of the integer path, which follows docs/integer-path.md section by section.

It is slow, and its time depends on secrets. It is for reading and for checking test vectors.
"""
