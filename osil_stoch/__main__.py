from osil_stoch.cli import main

main()
