from fctau_sym.command.main import main

if __name__ == "__main__":
    main()
