// Command hold keeps a file open, as Excel would, until a line comes on its standard input.
package main

import (
	"fmt"
	"log"
	"os"
)

func main() {
	file, err := os.Open(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("holding", file.Name())
	_, _ = fmt.Scanln()
	_ = file.Close()
}
