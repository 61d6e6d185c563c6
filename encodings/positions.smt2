; Satisfiable exactly when process "p" has a legal schedule. Encoding: positions.
; place[a]: where operation a is in the schedule.
; source[r,w]: read r returns write w.
; Keys start at null. Operations, by position:
;   0: "p" reads "x" (k0) = 1
;   1: "p" reads "y" (k1) = 1
;   2: "a" writes "x" (k0) = 1
;   3: "a" writes "y" (k1) = 0
;   4: "b" writes "y" (k1) = 1
;   5: "b" writes "x" (k0) = 0
;   6: "b" writes "x" (k0) = 1
; Variables:
(set-logic QF_IDL)
(declare-const i1 Int) ; place[0]
(declare-const i2 Int) ; place[1]
(declare-const i3 Int) ; place[2]
(declare-const i4 Int) ; place[3]
(declare-const i5 Int) ; place[4]
(declare-const i6 Int) ; place[5]
(declare-const i7 Int) ; place[6]
(assert (< i1 i2))
(assert (< i3 i4))
(assert (< i5 i6))
(assert (< i6 i7))
(define-fun b8 () Bool (and (< i3 i1) (or (< i6 i3) (< i1 i6)))) ; source[0,2]
(define-fun b10 () Bool (and (< i7 i1) (or (< i6 i7) (< i1 i6)))) ; source[0,6]
(assert (or b8 b10))
(define-fun b14 () Bool (and (< i5 i2) (or (< i4 i5) (< i2 i4)))) ; source[1,4]
(assert b14)
(check-sat)
