"""The page of `dftcheck report`: the document for an assessor."""
