import { expect, test } from 'vitest'
import { memoryBackplane } from '../../src/server/backplanes/memory'
import { backplaneSuite, openNode } from '../support/backplaneSuite'

backplaneSuite(() => memoryBackplane())

test('past its bound, it forgets the streams that have been idle longest', async () => {
  const { node } = openNode(memoryBackplane(50_000))
  await node.subscribe('in use')
  for (let n = 0; n < 1000; n++) {
    await node.subscribe(`#${n}`)
    node.unsubscribe(`#${n}`)
    await node.publish(`#${n}`, 'x'.repeat(4000))
  }
  expect(node.stats().historyBytes).toBeLessThan(50_000)
  expect(await node.publish('#0', 'x')).toBeUndefined()
  expect(await node.publish('#999', 'x')).toBeDefined()
  expect(await node.publish('in use', 'x')).toBeDefined()
})

test('old messages go while their stream stays', async () => {
  const { node } = openNode(memoryBackplane(), { ttl: 20, maxAge: 20 })
  await node.subscribe('#r')
  const head = await node.publish('#r', 'old')
  await expect.poll(() => node.stats().historyBytes).toBe(0)
  expect(await node.read('#r', head, 100)).toEqual({ head, messages: [] })
})
