from flpcompare.cli import main

main()
