// A bundler's target may have no top-level await.
import * as msw from 'msw'

export const loadMsw = () => msw
