// The JSON that `src/data` and `src/server` write. Numbers of up to 64 bits come as text.

/**
 * @typedef {{x: number, y: number}} Point
 *
 * @typedef {object} NetworkData
 * @property {[name: string, label: string | null, x: number, y: number][]} nodes
 * @property {[a: number, aPort: number, b: number, bPort: number][]} links
 * @property {[link: number, controls: [number, number][]][]} curves
 *
 * @typedef {object} Run
 * @property {string} id
 * @property {"running" | "met" | "not-met" | "reached" | "not-reached" | "failed" | "cancelled"} outcome
 * @property {string} round
 * @property {string} time
 * @property {string} cost
 * @property {string | null} node
 * @property {string} algorithm
 * @property {string} exploration
 * @property {string | null} explorationRounds
 * @property {string} labels
 * @property {string | null} timeBound
 * @property {string | null} costBound
 * @property {boolean} parachute
 * @property {boolean} open
 * @property {"meet" | "halt" | "gather" | "disperse" | "explore"} goal
 * @property {boolean} boards
 * @property {string} seed
 * @property {string | null} maxRounds
 * @property {string} origin The round from which time and cost count.
 * @property {boolean} scheduled It has a schedule, which is drawn if there are `powers`.
 * @property {string | null} powers
 * @property {("sense" | "snapshot" | "anonymous")[]} switches
 * @property {string | null} judge
 * @property {string | null} refusedBy The judge's function that said no.
 * @property {boolean} judgeFailed
 * @property {Agent[]} agents
 * @property {string | null} failure
 * @property {string[]} waitingFor
 * @property {string[]} warnings
 *
 * @typedef {object} Agent
 * @property {string} label
 * @property {string} node Its start.
 * @property {string} delay
 * @property {string | null} position While the run goes on.
 * @property {string | null} lastNode
 * @property {string | null} lost The round.
 * @property {string | null} program The name of a program of its own.
 *
 * @typedef {object} TrackData
 * @property {[start: string, ports: number[]][]} walks
 * @property {[walks: number, moves: number, node: number, entry: number] | null} resume
 * @property {[first: string, last: string, port: number][]} bounces Moves that failed.
 * @property {[start: string, rounds: string, explores: boolean][] | null} blocks
 *
 * @typedef {object} ReplayData
 * @property {string | null} title
 * @property {string} command Empty if none gives this run.
 * @property {Run} run
 * @property {{round: string, node: string, labels: string[], leader: string}[]} meetings
 * @property {[round: string, label: string, text: string][]} prints
 * @property {TrackData[]} tracks
 * @property {{after: string, until: string, moves: string, failedMoves: string} | null} gap
 * @property {ScriptsData | null} scripts
 * @property {AdversaryData | null} adversary Null also if the run's schedule is not known.
 *
 * @typedef {[first: string, last: string]} RangeData
 *
 * @typedef {object} AdversaryData
 * @property {[node: number, port: number, missing: RangeData[]][]} links
 * @property {RangeData[][]} stalls For each agent.
 * @property {RangeData[][]} holds For each agent.
 * @property {number[]} blackHoles
 * @property {RangeData | null} repeat
 * @property {string | null} cutAfter Missing links, stalls and holds after this round are left out.
 *
 * @typedef {[key: string, json: string][]} State A memory or a board.
 * @typedef {"move" | "explore" | "wait" | "listen" | "halted" | "failed"} StepKind
 * @typedef {[round: string, doing: StepKind, line: number | null, memory: number]} DecisionData
 *
 * @typedef {object} ScriptsData Memories and boards are indices into `states`.
 * @property {[name: string, text: string | null][]} sources
 * @property {({source: number, decisions: DecisionData[]} | null)[]} agents
 * @property {[node: number, changes: [round: string, state: number][]][]} boards
 * @property {State[]} states
 * @property {{after: string, why: "size" | "time" | "mismatch" | "notInstalled", end: EndData | null} | null} cut
 *
 * @typedef {{memories: (State | null)[], boards: [node: string, state: State][]}} EndData
 *
 * @typedef {object} TradeoffData
 * @property {string} caption
 * @property {TradeoffPoint[]} points
 *
 * @typedef {object} TradeoffPoint
 * @property {string} algorithm
 * @property {[time: string, cost: string] | null} worst None if the agents do not always meet, or in no bounded time.
 * @property {boolean} timeUnbounded
 * @property {string | null} timeBound
 * @property {string | null} costBound
 * @property {boolean} frontier
 *
 * @typedef {object} Health
 * @property {number[]} downNodes
 * @property {[node: number, port: number][]} closedPorts
 *
 * @typedef {object} Fault
 * @property {string} id
 * @property {"kill" | "pause" | "cut" | "partition" | "delay"} kind
 * @property {string[]} nodes None for a clock.
 * @property {number} delayMicros
 *
 * @typedef {object} Snapshot
 * @property {string} edition Changes when the clock comes back with another topology or release.
 * @property {Health} health
 * @property {Fault[]} faults Those that were injected.
 * @property {boolean} mayInject
 * @property {string | null} storeError
 * @property {number} inFlight
 * @property {History} history
 *
 * @typedef {{runs: Run[], older: string | null}} History
 */

export {};
