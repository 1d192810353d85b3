from echant.cli import main

main()
