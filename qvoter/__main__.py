from qvoter.cli import main

main()
