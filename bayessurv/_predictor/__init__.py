"""From X to each row's log risk. Each kind of term has a prior, a block that moves it, and draws that predict."""
