"""Laws as theorems of Coq. Only their statements are trusted: Coq checks the proofs that are found here."""
