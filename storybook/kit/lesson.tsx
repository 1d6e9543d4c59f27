import type { Store } from '@reduxjs/toolkit'
import type { StoryObj } from '@storybook/react-vite'
import type { ReactNode } from 'react'
import { Provider } from 'react-redux'
import type { MockSocketServer } from 'rtk-reflex/testing'
import { Code } from './Code'
import { serve } from './network'

/** One visit to a story. */
interface Run {
  view: ReactNode
  /** Left out if the view has several, and provides them itself. */
  store?: Store
  server?: Pick<MockSocketServer, 'run'>
  stop?: () => void
}

interface Lesson {
  title: string
  /** What to try. Text in backticks is shown as code. */
  hint: string
  /** The folder under `stories/` whose files are shown. */
  folder: string
  start: () => Run
}

const sources = import.meta.glob<string>('../stories/*/*', {
  query: '?raw',
  import: 'default',
  eager: true,
})

/** The store comes first, since that is where the library is set up. */
function filesIn(folder: string) {
  const prefix = `../stories/${folder}/`
  return Object.entries(sources)
    .filter(([path]) => path.startsWith(prefix))
    .map(([path, text]) => ({ name: path.slice(prefix.length), text }))
    .sort((a, b) => Number(b.name === 'store.ts') - Number(a.name === 'store.ts'))
}

const withCode = (text: string) =>
  text.split('`').map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))

/** A story with a heading, a live demo that starts afresh on each visit, and the demo's source. */
export function lesson({ title, hint, folder, start }: Lesson): StoryObj {
  let run: Run
  let visits = 0
  return {
    beforeEach() {
      // The toolbar can render a story again without leaving it.
      run?.stop?.()
      visits++
      run = start()
      serve(run.server)
      return run.stop
    },
    render: () => (
      <main key={visits} className="lesson">
        <header>
          <h1>{withCode(title)}</h1>
          <p>{withCode(hint)}</p>
        </header>
        <section aria-label="Demo" className="demo">
          {run.store ? <Provider store={run.store}>{run.view}</Provider> : run.view}
        </section>
        <Code files={filesIn(folder)} />
      </main>
    ),
  }
}
