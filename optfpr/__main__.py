from optfpr.cli.main import main

main()
