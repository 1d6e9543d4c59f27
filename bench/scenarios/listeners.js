// What an app pays for swapping `createListenerMiddleware` for `createReactions`, and nothing else.
import { setImmediate as tick } from 'node:timers/promises'
import { createAction, createListenerMiddleware } from '@reduxjs/toolkit'
import { createReactions } from 'rtk-reflex'
import { storeWith } from '../harness/network.js'
import { fold, range, timed } from '../harness/tools.js'

export const sizes = {
  base: { listeners: 20, ticks: 40 },
  large: { listeners: 200, ticks: 40 },
  tiny: { listeners: 2, ticks: 1 },
}

const peer = '`createListenerMiddleware`'

export const lines = ({ listeners }) => [
  {
    work: `A dispatch with ${listeners} RTK-style listeners, one matching`,
    cost: 'matching',
    peer,
  },
  { work: 'The same, none matching', cost: 'missing', peer },
]

const contender =
  (create) =>
  ({ listeners, ticks }) => {
    const { middleware, startListening } = create()
    const creators = range(listeners).map((n) => createAction(`heard/${n}`))
    const unheard = createAction('unheard')
    let heard = 0
    for (const actionCreator of creators) {
      startListening({
        actionCreator,
        effect: ({ payload }) => void (heard = fold(heard, payload)),
      })
    }
    const store = storeWith({ dispatched: (state = 0) => state + 1 }, middleware)

    // A run ends some microtasks after its dispatch, and that is timed too.
    async function timeOf(creator, perTick) {
      const time = await timed(async () => {
        for (let done = 0; done < ticks; done++) {
          for (let n = 0; n < perTick; n++) store.dispatch(creator(n))
          await tick()
        }
      })
      return time / (ticks * perTick)
    }
    return {
      sample: async () => ({
        matching: await timeOf(creators[1], 100),
        missing: await timeOf(unheard, 5000),
        result: { heard, ...store.getState() },
      }),
    }
  }

export const clients = {
  reflex: contender(createReactions),
  [peer]: contender(createListenerMiddleware),
}
