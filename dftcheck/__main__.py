from dftcheck.cli import main

main()
