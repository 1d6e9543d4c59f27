import type { Preview } from '@storybook/react-vite'
import './kit/styles/page.css'
import './kit/styles/widgets.css'
import './kit/styles/charts.css'

export default {
  parameters: {
    layout: 'fullscreen',
    options: { storySort: { order: ['Socket', 'Shared state', 'Reactions', 'Auth'] } },
  },
} satisfies Preview
