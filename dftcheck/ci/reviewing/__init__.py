"""The rule of policy version 2: a change passes only if each of its edits is proved harmless, or is small by itself."""
