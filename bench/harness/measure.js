import { isDeepStrictEqual } from 'node:util'

/**
 * Samples the contenders in turn, round after round, and returns each one's samples. It is done over
 * several launches, since the compiler's choices differ from one process to the next.
 */
export async function measure(scenario, size, start) {
  const { clients, servers, sample = ({ client }) => client.sample() } = scenario
  const { launches = 3, warmUps = 2, rounds = 5 } = size
  const names = Object.keys(clients)
  const samples = Object.fromEntries(names.map((name) => [name, []]))

  for (let launch = 0; launch < launches; launch++) {
    const rigs = names.map((name) => ({ name }))
    try {
      for (const rig of rigs) {
        rig.server = servers && (await start('servers', rig.name, size))
        rig.client = await start('clients', rig.name, size, await rig.server?.port())
      }
      for (let round = -warmUps; round < rounds; round++) {
        const results = {}
        for (const rig of rigs) {
          const { result, ...costs } = await sample(rig, size)
          results[rig.name] = result
          if (round >= 0) samples[rig.name].push(costs)
        }
        checkResults(results, scenario.expected?.(size))
        rigs.push(rigs.shift())
      }
    } finally {
      for (const { client, server } of rigs) {
        await client?.close?.()
        await server?.close()
      }
    }
  }
  return samples
}

function checkResults(results, expected = Object.values(results)[0]) {
  const isRight = (result) => result !== undefined && isDeepStrictEqual(result, expected)
  if (Object.values(results).every(isRight)) return
  throw new Error(`The results differ: ${JSON.stringify({ ...results, expected })}`)
}
