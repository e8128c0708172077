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
 * @property {"running" | "met" | "not-met" | "failed" | "cancelled"} outcome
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
 * @property {string} origin The round from which time and cost count.
 * @property {{label: string, node: string, delay: string, position: string | null}[]} agents
 * @property {string | null} failure
 * @property {string[]} waitingFor
 * @property {string[]} warnings
 *
 * @typedef {object} TrackData
 * @property {[start: string, ports: number[]][]} walks
 * @property {[walks: number, moves: number, node: number, entry: number] | null} resume
 * @property {[start: string, rounds: string, explores: boolean][] | null} blocks
 *
 * @typedef {object} ReplayData
 * @property {string | null} title
 * @property {string} command
 * @property {Run} run
 * @property {{round: string, node: string, labels: string[], leader: string}[]} meetings
 * @property {[round: string, label: string, text: string][]} prints
 * @property {TrackData[]} tracks
 * @property {{after: string, until: string, moves: string} | null} gap
 *
 * @typedef {object} TradeoffData
 * @property {string} caption
 * @property {string | null} explorationRounds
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
 * @typedef {object} Snapshot
 * @property {string} edition Changes when the clock comes back with another topology or release.
 * @property {Health} health
 * @property {string | null} storeError
 * @property {number} inFlight
 * @property {History} history
 *
 * @typedef {{runs: Run[], older: string | null}} History
 */

export {};
