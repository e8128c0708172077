// A random walk, as Aleliunas, Karp, Lipton, Lovász and Rackoff (1979) used it to explore a graph
// with no map, no marks and no memory.
//
//     rdv simulate ring:12 1@0 --goal explore --seed 7 --algorithm examples/random-walk.rhai
//
// On `ring:n` it needs n(n - 1)/2 rounds to visit every node, on average over the seeds.
fn step(view) {
    leave(random(view.degree))
}
