from nightgram.cli import main

main()
