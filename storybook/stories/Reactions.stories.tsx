import type { Meta } from '@storybook/react-vite'
import { lesson } from '../kit/lesson'
import { createRunLog } from '../kit/runLog'
import { Saves } from './concurrency/Saves'
import * as concurrency from './concurrency/store'
import { Sensors } from './forEach/Sensors'
import * as forEach from './forEach/store'
import { Orders } from './when/Orders'
import * as when from './when/store'

export default { title: 'Reactions' } satisfies Meta

export const When = lesson({
  title: '`when`: run while a condition holds',
  hint: 'Put the order on screen, and polling starts. Choose another order, or take it off screen, and the run is cancelled. The buttons only change the state.',
  folder: 'when',
  start() {
    const log = createRunLog()
    return {
      ...when.createStore(log.onRun),
      view: <Orders log={log} />,
    }
  },
})

export const ForEach = lesson({
  title: '`forEach`: one run for each item',
  hint: 'Follow a few sensors, then drop one. Its run is cancelled and cleaned up, and the others go on undisturbed.',
  folder: 'forEach',
  start() {
    const log = createRunLog()
    return {
      ...forEach.createStore(log.onRun),
      view: <Sensors log={log} />,
    }
  },
})

export const KeyedConcurrency = lesson({
  title: '`concurrency`, for each key',
  hint: 'A save takes a second and a half. Edit one file three times quickly, and compare the four policies. Then edit both: one file never holds up the other.',
  folder: 'concurrency',
  start() {
    const log = createRunLog()
    return {
      ...concurrency.createStore(log.onRun),
      view: <Saves log={log} />,
    }
  },
})
