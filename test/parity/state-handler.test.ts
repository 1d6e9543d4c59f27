import { chain } from 'rtk-reflex'
import { expect, test, vi } from 'vitest'
import { setup } from '../reactions/setup'

test('a chain of steps gets injected arguments, stops on false and can be removed', () => {
  const save = vi.fn()
  const { start, set } = setup({ draft: '' }, { extra: { save } })
  const remove = start({
    watch: (state) => state.draft,
    effect: chain<{ value: string }, never>(
      ({ value }) => value.length > 2,
      ({ value }, { extra }: { extra: { save: typeof save } }) => extra.save(value),
    ),
  })
  set({ draft: 'hi' })
  set({ draft: 'hello' })
  remove()
  set({ draft: 'goodbye' })
  expect(save.mock.calls).toEqual([['hello']])
})

test('handlers can be run by hand', () => {
  const { reactions, start, log } = setup({ draft: 'hello' })
  const network = { online: false }
  start({
    when: (state) => network.online && state.draft,
    effect: chain((draft) => log.push(draft)),
  })
  network.online = true
  expect(log).toEqual([])
  reactions.check()
  expect(log).toEqual(['hello'])
})
