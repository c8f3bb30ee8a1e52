"""A plain model of the integer path, which follows docs/reference/integer-path.md section by section.

It is slow, and its time depends on secrets. It is for reading and for checking test vectors.

Start with `analog` or `one_bit`. The modules `vectors`, `check`, `controls`, `memories` and
`batches` are no part of the model: `.ci/model` runs them to compare it with the product.
"""
